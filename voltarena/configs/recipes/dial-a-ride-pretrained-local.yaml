# voltarena train dial-a-ride-paper --recipe dial-a-ride-pretrained-local
format: 1
extends: dial-a-ride-pretrained
matching: false
