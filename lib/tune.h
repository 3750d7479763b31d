#include <stdlib.h>
#define TUNE(name, value) (__extension__({ static double v_; static int s_; if (!s_) { v_ = getenv(#name) ? atof(getenv(#name)) : (value); s_ = 1; } v_; }))
