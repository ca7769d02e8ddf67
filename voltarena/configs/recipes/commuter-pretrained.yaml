# voltarena train commuter-paper --recipe commuter-pretrained
format: 1
extends: commuter-v1
ranges:
  days: [3, 12]
