# voltarena train commuter-paper --recipe commuter-pretrained-local
format: 1
extends: commuter-pretrained
matching: false
