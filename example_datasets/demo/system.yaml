set_nodes: [town]
set_conversion_technologies: [solar, wind, biogas_engine]
set_storage_technologies: [battery, hydrogen]
set_transport_technologies: []
reference_year: 2050
conduct_time_series_aggregation: true
aggregated_time_steps_per_year: 192
