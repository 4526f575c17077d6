"""What a study is: its settings, their file, and the design points that they give."""
