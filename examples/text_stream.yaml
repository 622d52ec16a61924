# Send a text, at a pace that works and at one that does not, and print what arrives.
#   chemrx stream --config examples/text_stream.yaml --out results/text_stream

receiver:
  receptors: 40
  design: tuned

stream:
  text: "Hello, molecules!"
  periods: [10, 5]
