"""Does a schedule keep the format's rules?"""
