# chemrx decode examples/recording/simulated.csv --config examples/recording/decode.yaml --out decoded
# or, for all the recordings of the folder: snakemake decode --cores 2 --configfile THIS_FILE
recording: {folder: ., simulated: true}
stream:
  periods: 0.4
  pilot: "1111 0101 0110 0110 1110 1101 0010 0111 0001 0111 1001 0100 0110 0001"
  text: Salt in a tube, or not.    # follows the pilot, and only counts the errors
