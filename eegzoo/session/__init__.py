"""The guided session behind `eegzoo session` and `eegzoo stream --markers`. All of it is internal."""
