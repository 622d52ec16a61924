"""The design of receivers: families of circuits, one tuner and one selector."""
