"""An electric dial-a-ride fleet whose agents decide when, where and how much to charge."""
