format: 1
world: depot
description: Six vans charge overnight at synthetic prices
vans: 6
