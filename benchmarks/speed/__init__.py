"""Speed, memory and accuracy beside what users would pick instead. README.md has the method."""
