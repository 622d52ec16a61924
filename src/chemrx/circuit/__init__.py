"""What a receiver is: its names and form, and composing, reading and saving it."""
