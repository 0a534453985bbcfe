/** As MariaDB prints it. Unlike the standard and the driver, it shortens even a single group of zeros. */
export function inet6Text(bytes: Buffer): string {
  const groups = Array.from({ length: 8 }, (_, at) => bytes.readUInt16BE(2 * at).toString(16));
  const [start, end] = longestZeros(groups);
  const isIpv4 = start === 0 && (end === 6 || (end === 5 && groups[5] === 'ffff'));
  if (isIpv4) return `::${end === 5 ? 'ffff:' : ''}${bytes.subarray(12).join('.')}`;
  return start === end
    ? groups.join(':')
    : `${groups.slice(0, start).join(':')}::${groups.slice(end).join(':')}`;
}

/** Of two equally long runs, the first. */
function longestZeros(groups: readonly string[]): [start: number, end: number] {
  let longest: [number, number] = [0, 0];
  for (let start = 0, end = 1; end <= groups.length; end++) {
    if (groups[end - 1] !== '0') start = end;
    else if (end - start > longest[1] - longest[0]) longest = [start, end];
  }
  return longest;
}
