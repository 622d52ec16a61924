"""The families of circuits, a file for each. `chemrx.config.choices` lists them."""
