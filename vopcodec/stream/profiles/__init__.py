"""The profiles, as the rest of `stream/` sees them. `interface.py` says what one must offer."""

from vopcodec.stream.profiles.classic import Classic
from vopcodec.stream.profiles.interface import Profile
from vopcodec.stream.profiles.modern import Modern
from vopcodec.stream.profiles.modern import lossless_profile as lossless_profile

PROFILES: tuple[type[Profile], ...] = (Classic, Modern)  # a header stores the index
