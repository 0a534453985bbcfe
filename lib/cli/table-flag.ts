/** For the commands that read files. */
export const TABLE_FLAG = {
  table: {
    value: 'NAME',
    help: 'The table of events that name none, such as the items of a DynamoDB export.',
  },
};
