"""Write a score as MusicXML."""
