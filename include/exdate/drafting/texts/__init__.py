"""Read an announcement in prose into a draft action file, by the cue words near its dates and numbers.

A "notice" is a text in which an exchange says what happens to derivatives. A "cue" is a pattern of words that says what
a nearby figure is. In the code, `lead` is the text before a figure or a cue, and `rest` is the text after it. Start
with `reader.draft`.
"""
