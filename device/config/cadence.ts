export const DEFAULT_CADENCE = {
  pollSeconds: 1,
  reportSeconds: 10,
  detailSeconds: 60,
  heartbeatSeconds: 300,
};
