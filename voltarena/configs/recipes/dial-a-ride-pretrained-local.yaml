# voltarena train dial-a-ride-paper --recipe dial-a-ride-pretrained-local
format: 1
extends: dial-a-ride-pretrained
steps: 48000000
matching: false
