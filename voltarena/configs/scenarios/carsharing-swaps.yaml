format: 1
extends: carsharing-paper
description: A scarce fleet that charges slowly, so that swaps pay; fitted to Table 8 of Yang et al.
fleet: {vehicles: 48, battery_kwh: 17, charging: slow}
stations: {lockers: 3}
