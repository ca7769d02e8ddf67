format: 1
extends: dial-a-ride-paper
description: Ma and Xie's Flexibus case, with 13 depots and 10 fast plugs placed by k-means
fleet:
  depots: [Bettembourg, Dudelange, Esch-sur-Alzette, Mersch, Reckange-sur-Mess, Roeser, Rumelange,
    Walferdange, Sanem, Garnich, Koerich, Steinfort, Contern]
fast_chargers: {count: 10, public: false}
policies: {reference: fcfs-total}  # the best on validation seeds
