format: 1
world: dial-a-ride
description: Ma's Luxembourg case, with 50 shuttles, 1,000 requests, 814 plugs of 22 kW and 9 of 50 kW
# Every other field keeps its default, which is the paper's value.
policies: {reference: two-stage}  # the best on validation seeds
