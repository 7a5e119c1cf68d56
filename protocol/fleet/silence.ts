/** How often the stack looks for silent agents and devices. */
export const SILENCE_CHECK_MINUTES = 5;
