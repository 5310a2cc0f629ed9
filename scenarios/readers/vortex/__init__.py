"""Projects of Vortex 10 (Lacy & Pollak), translated into scenarios."""
