/* Read pairs of states, each as 12 angles and 12 rates, and print how many steps of 2 ms lie within each pair. */
#include <stdio.h>

#include "go2.h"

int main(void) {
    static low_state states[2];
    for (float values[2][24]; fread(values, sizeof values, 1, stdin);) {
        for (int i = 0; i < 24; i++) {
            states[i / 12].motor_state[i % 12].q = values[i / 12][i % 12];
            states[i / 12].motor_state[i % 12].dq = values[i / 12][12 + i % 12];
        }
        printf("%d\n", frame_steps(&states[0], &states[1], 2000));
    }
    return 0;
}
