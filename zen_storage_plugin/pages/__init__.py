"""What the commands' pages share: the style, the frame and two kinds of figure."""
