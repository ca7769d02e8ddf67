format: 1
extends: dial-a-ride-paper
description: 1,200 requests that peak at noon and in the evening, and batteries of 50 kWh
fleet: {battery_kwh: 50, kwh_per_km: 0.26}
requests:
  count: 1200
  hourly: [4, 2, 1, 1, 1, 2, 4, 6, 7, 8, 10, 14, 16, 13, 10, 10, 12, 15, 19, 22, 21, 17, 12, 7]
policies: {reference: two-stage}  # the best on validation seeds
