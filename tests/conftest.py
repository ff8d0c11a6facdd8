import gc
import signal

# Stock ZEN-garden builds its models a good deal faster so.
gc.set_threshold(200_000)
# A shell's background job ignores Ctrl-C, which some tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)
