# voltarena train commuter-paper --recipe commuter-pretrained-local
format: 1
extends: commuter-pretrained
steps: 85000000
matching: false
