"""Reading an exchange's notice into a draft action file, by the cue words near its dates and numbers."""
