"""Reading a notice or an announcement into a draft action file, by the cue words near its dates and numbers."""
