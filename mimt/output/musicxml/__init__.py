"""MusicXML, through music21."""
