def apply_settings(settings, values):
    for k, v in values.items(): setattr(settings, k, v)
