// A file is read for the machine that --target names, which decides the sign of `char`.
// RUN: slopec translate %s -o %t -- --target=aarch64-linux-gnu -DALL_ONES=255
// RUN: slopec translate %s -o %t -- -target x86_64-linux-gnu -DALL_ONES=-1
#ifdef ALL_ONES
static_assert(static_cast<char>(0xff) == ALL_ONES);
#endif
