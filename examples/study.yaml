# GUCB beside equal randomisation, with outcomes that are late and sometimes missing.
designs:
  - &gucb
    name: gucb
    arms: [control, A, B, C]
    planned_size: 423
    control_rate: 0.3
  - <<: *gucb
    name: equal
    allocation: {rule: equal}
scenarios:
  - {name: flat null, rates: [0.3, 0.3, 0.3, 0.3], delay: 20, missing: 0.05}
  - {name: one winner, rates: [0.3, 0.3, 0.3, 0.5], delay: 20, missing: 0.05}
replications: 20000
seed: 1
