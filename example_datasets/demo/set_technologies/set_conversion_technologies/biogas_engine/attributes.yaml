reference_carrier:
  default_value: [electricity]
input_carrier:
  default_value: [biogas]
output_carrier:
  default_value: [electricity]
conversion_factor:
- biogas: {default_value: 2.2, unit: GW/GW}
capacity_existing: {default_value: 0, unit: GW}
capacity_investment_existing: {default_value: 0, unit: GW}
capacity_lower_limit: {default_value: 0, unit: GW}
capacity_limit: {default_value: inf, unit: GW}
capacity_addition_min: {default_value: 0, unit: GW}
capacity_addition_max: {default_value: inf, unit: GW}
capacity_addition_unbounded: {default_value: 0, unit: GW}
lifetime: {default_value: 25, unit: '1'}
construction_time: {default_value: 0, unit: '1'}
max_diffusion_rate: {default_value: inf, unit: '1'}
min_load: {default_value: 0, unit: '1'}
max_load: {default_value: 1, unit: '1'}
opex_specific_fixed: {default_value: 0, unit: Euro/kW}
opex_specific_variable: {default_value: 0, unit: Euro/MWh}
carbon_intensity_technology: {default_value: 0, unit: tons/MWh}
capex_specific_conversion: {default_value: 700, unit: Euro/kW}
min_full_load_hours_fraction: {default_value: 0, unit: '1'}
