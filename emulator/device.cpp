#include "emulator/device.h"
