#include "hsm_driver/security_module.h"
