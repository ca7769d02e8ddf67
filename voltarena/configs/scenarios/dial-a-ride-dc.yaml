format: 1
extends: dial-a-ride-paper
description: Ma's second network, the 9 plugs of 50 kW alone
chargers: {plugs: 0}
policies: {reference: two-stage}  # the best on validation seeds
