"""The bitstream. One routine writes, reads or prices each element, and none of them sees a sample."""
