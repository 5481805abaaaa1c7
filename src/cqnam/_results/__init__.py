"""Results, their messages, and their inverse Hessians."""
