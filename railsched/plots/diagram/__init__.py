"""The train diagram: time across, stations down, a line for each train."""
