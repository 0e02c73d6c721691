"""Writers: each turns a performance or a score into one kind of file, and decides nothing about the music."""
