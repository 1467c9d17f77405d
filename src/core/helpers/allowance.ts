/** Says yes `burst` times in a row, and once more for each ms since: for care that would cost too much in a flood. */
export function createAllowance(burst: number): (now: number) => boolean {
  let [left, askedAt] = [burst, 0];
  return (now) => {
    left = Math.min(left + now - askedAt, burst);
    askedAt = now;
    if (left < 1) return false;
    left--;
    return true;
  };
}
