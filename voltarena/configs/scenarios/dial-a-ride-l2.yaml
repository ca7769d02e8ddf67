format: 1
extends: dial-a-ride-paper
description: Ma's first network, the 814 plugs of 22 kW alone
fast_chargers: {count: 0}
policies: {reference: two-stage}  # the best on validation seeds
