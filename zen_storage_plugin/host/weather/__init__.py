"""One design for many weather years: their files, their programs, and their run."""
