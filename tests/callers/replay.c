/* Reads a mode and a state from each line, and prints the exported controller's command. */
#include "hpi_controller.h"
#include <stdio.h>

int main(void) {
    static hpi_controller controller;
    const uint8_t liftoff = HPI_EVENT_LIFTOFF;
    float x[HPI_STATES], u[HPI_INPUTS];
    int mode, last = HPI_MODE_STANCE;
    if (hpi_init(NULL) != -1 || hpi_init(&controller) != 0) return 1;
    while (scanf("%d %f %f %f %f %f", &mode, x, x + 1, x + 2, x + 3, x + 4) == 6) {
        if (hpi_tick(&controller, x, (uint8_t)mode, &liftoff, mode != last, u) != HPI_FEEDBACK) return 2;
        printf("%.9g %.9g %.9g\n", u[0], u[1], u[2]);
        last = mode;
    }
    if (hpi_offer(&controller, HPI_PLAN_ID, 0, 1, 0, u) != -1) return 3;
    return hpi_tick(&controller, x, (uint8_t)last, NULL, 0, u) != HPI_FINISHED;
}
