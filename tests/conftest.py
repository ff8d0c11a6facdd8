import gc

# Stock ZEN-garden builds its models a good deal faster so.
gc.set_threshold(200_000)
