/* An update, as one write. */
#pragma once

#include "api/result.h"

/* Carries out or explains the result's request, within its task, and fills in its figures. */
phd_status phd_result_update(phd_result *result, const phd_options *options, const phd_run_options *reading);
